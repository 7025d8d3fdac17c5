import numpy as np


def test_every_word_counts_once_wherever_the_memory_starts_and_ends(probe):
    memory = np.random.default_rng(1).bytes(1000)
    for start in range(0, 64, 4):
        for words in range(110):
            expected = np.bitwise_xor.reduce(np.frombuffer(memory, np.uint64, words, start))
            assert probe.parity(memory, start, 8 * words) == expected
