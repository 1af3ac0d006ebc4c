"""Each trainer has `Settings`, `train(recording, settings)`, and a `Result` with the model."""
