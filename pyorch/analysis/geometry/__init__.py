"""What observables compute from one frame: neighbours, forces, smooth fields and spectra."""
