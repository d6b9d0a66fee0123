"""The one model of the structure function: its parameters, its physical effects, and its fit."""
