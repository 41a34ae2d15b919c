"""ledraw's own decoders. Their kernels read untrusted bytes, so each says why it cannot overrun."""
