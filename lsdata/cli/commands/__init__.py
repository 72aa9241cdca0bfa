"""Every module here adds its commands to the app when it is imported."""
