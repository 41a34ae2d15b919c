"""The learned refiner and denoiser. Both correct the result of LED."""
