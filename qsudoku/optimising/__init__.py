"""Searching for better ranks, with every guarantee kept."""
