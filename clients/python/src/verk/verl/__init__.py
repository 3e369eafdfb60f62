"""verl finds the agent loop and the estimators by itself, through the entry point `verk.verl.plugin`."""
