"""Colour and depth images, in files and in messages."""
