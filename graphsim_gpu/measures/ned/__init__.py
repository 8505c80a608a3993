"""NED and TED* (Zhu, Meng and Kollios, 2016)."""
