"""The commands: thin modules over the layers below, and the only users of Click and Rich."""
