"""One model under several scenarios."""
