"""One simulator for each model, under the name of the model. `gg1` is a short example."""
