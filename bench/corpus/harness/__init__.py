"""Runs studies of the corpus through the command line of sonde, and scores them."""
