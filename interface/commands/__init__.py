"""One module per `cap` command."""
