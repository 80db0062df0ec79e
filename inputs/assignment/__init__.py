"""What an assignment starts from."""
