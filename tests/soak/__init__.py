"""Run the families of properties for as long as there is time: `make soak`."""
