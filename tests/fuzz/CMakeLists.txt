# Replays the corpus in every build. scripts/fuzz runs the same targets under libFuzzer.
sonde_test(fuzz USES config import sim table LIBRARIES PkgConfig::Zlib)
