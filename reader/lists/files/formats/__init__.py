"""From a file to rows of text. A format that knows its own header yields it as line 0."""
