"""The PMT formats of tags and messages, and the ports of the blocks that speak them."""
