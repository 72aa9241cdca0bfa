"""Synthetic crackles, noise, recordings and lungs."""
