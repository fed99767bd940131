"""The FT232H: programs for its MPSSE engine, and the USB link that carries them."""
