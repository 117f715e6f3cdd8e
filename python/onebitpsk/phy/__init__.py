"""What is sent: modulations, DAC alphabets, the link equation and error probability."""
