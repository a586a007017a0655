"""The process in which plans are made, and how a line fetches them from it."""
