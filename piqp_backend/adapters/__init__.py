"""Translations between the hosts and the engine. Importing one registers it with its host."""
