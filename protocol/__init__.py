"""What two processes must agree on: messages, topics, the floor and the motion model."""
