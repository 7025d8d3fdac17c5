"""The accuracy figures of docs/images.md: vision on real frames, and on frames drawn for other cameras."""

import erfa
import numpy as np

from tests.vision import swarm
from tests.vision.cameras import CAMERAS, trial


def accuracy(shots):
    for folder in "swarm", "ground":
        misses = [swarm.reference_misses(frame)[0] for frame in swarm.surveyed(folder).frames if frame.solved]
        print(f"{folder}: {len(misses)} solved, off by {np.median(misses):.1f}″, worst {max(misses):.1f}″")
    for name, chosen in ("in the calibration", shots), ("left out of it", swarm.left_out(shots)):
        misses = swarm.bright_misses(chosen) / erfa.DAS2R
        print(f"{len(misses)} stars brighter than Hp 6, frame {name}: median {np.median(misses):.1f}″")
    for clear_px in 0, 10:
        rng = np.random.default_rng(1)
        misses, others = np.transpose([swarm.paste(s, rng, clear_px) for s in shots for _ in range(20)])
        passed = (misses < 15 * erfa.DAS2R) & (others <= 12)
        print(
            f"pasted {clear_px} px or more from any spot: {passed.mean():.1%} of {len(passed)}; "
            f"reported {np.mean(misses < 1e-3):.1%}, median {np.median(misses) / erfa.DAS2R:.1f}″, "
            f"others {np.median(others):.0f}, over 12 in {np.mean(others > 12):.1%}"
        )


def drawn():
    print("camera: solved, targets found, their rms error in pixels and in sigmas, false unknowns a frame")
    for name, lens in CAMERAS.items():
        outcomes = [trial(lens, np.random.default_rng(seed)) for seed in range(100, 160)]
        solved = [outcome for outcome in outcomes if outcome]
        errors, sigmas = (np.concatenate([outcome[i] for outcome in solved]) for i in range(2))
        found = np.isfinite(errors)
        rms_px = np.sqrt(np.mean(errors[found] ** 2) / 2) * lens.camera.focal_x_px
        ratio = np.sqrt(np.mean((errors / sigmas)[found] ** 2) / 2)
        false = np.mean([outcome[2] for outcome in solved])
        figures = f"{found.mean():.1%}  {rms_px:.3f}  {ratio:.2f}  {false:.2f}"
        print(f"{name:12}{len(solved)}/{len(outcomes)}  {figures}")


if __name__ == "__main__":
    accuracy(swarm.shots())
    drawn()
