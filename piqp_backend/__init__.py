__version__ = "0.1.0"
from .settings import DEFAULTS
from .model import Model
def solve(P,c,A=None,b=None,G=None,h=None,lb=None,ub=None,*,h_lower=None,**s):
    s=DEFAULTS.changed(s)
    return Model(P,A,G,(c,b,h_lower,h,lb,ub),s).solve(s,False)
