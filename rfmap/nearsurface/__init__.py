"""Layer equations, the refraction model, statics methods and converted-wave stacks."""
