"""The events as JSON Schemas and an AsyncAPI document, generated from the models."""
