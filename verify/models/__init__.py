"""Each model's laws, traits and cases."""
