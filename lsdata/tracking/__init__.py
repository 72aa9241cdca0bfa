"""Runs and logged models in MLflow. Nothing else imports it."""
