OPTIONS = {}


def configure(**given):
    OPTIONS.update(given)


configure(height=3)


def above(frame):
    return (frame.positions[:, 1] > OPTIONS["height"]).mean()
