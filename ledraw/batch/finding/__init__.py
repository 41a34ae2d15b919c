"""Find the inputs: from what the user typed to the files to convert."""
