"""The parts of the study of Dupoyet, Daigler and Chen (2011)."""
