"""Operations that turn a movie into another movie."""
