"""Importing this loads lmfit and the compiled models, so that a process forked afterwards starts on real work."""

from calib.fitting.family import learn, shipped

learn(shipped(), ["watmuff"])
