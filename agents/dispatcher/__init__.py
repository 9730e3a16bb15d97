"""The dispatcher: the controller on the bus, and all that concerns it in real seconds."""

from agents.dispatcher.agent import Dispatcher

__all__ = ["Dispatcher"]
