"""Recipes, and training, predicting and evaluating with every kind of model."""
