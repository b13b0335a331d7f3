"""What each command says."""
