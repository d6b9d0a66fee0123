"""What the tests stand on: references, a GenTL producer, a stand-in GPU, and running programs."""
