"""The model as the Model page shows it: its attributes, its kind and its name."""
