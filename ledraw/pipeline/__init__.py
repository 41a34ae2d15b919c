"""From a frame and options to strips of finished RGB. `order` lists the stages."""
