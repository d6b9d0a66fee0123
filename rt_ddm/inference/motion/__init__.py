"""The third rung of the answers: what kind of motion the sample has, and which model suits it."""
