"""caplang"""
