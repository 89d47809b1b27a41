"""The German wording of each document."""
