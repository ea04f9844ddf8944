"""Hand the statics over to a processing package."""
