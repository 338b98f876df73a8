"""Outlines from images: decoding a frame, and finding the objects in a mask or the vesicles in a micrograph."""
