"""What every package uses: arrays, errors, units, files, threads and the compiler."""
