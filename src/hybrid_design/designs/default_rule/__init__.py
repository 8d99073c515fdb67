"""The rule by which a trial draws its set: MG, or a simpler design where MG would fail."""
