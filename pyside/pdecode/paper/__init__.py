"""The paper's figures, and a report on its claims about them."""
