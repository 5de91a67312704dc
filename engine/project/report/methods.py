"""The methods that a report's figures rest on, and the works that describe them."""

from collections.abc import Iterator, Sequence

from ...analysis.analyse import Analysis
from ...analysis.wtp.intervals import CREDIBLE, Interval
from ...estimation.bayes import prior
from ...estimation.bayes.sampling import MAX_R_HAT, MIN_EFFECTIVE_SIZE, have_mixed
from ...model.answers import answers_of, kind_of
from ...model.families import FAMILIES
from ...model.spec.model import BAYES, Model
from ...output.report import Block, Bullets, Headline, Prose
from .gather import ReportedModel

# A work is listed if its key is in the text.
_WORKS = {
    "Alberini, Kanninen and Carson": (
        "Alberini, A., Kanninen, B. and Carson, R. T. (1997). Modeling response incentive effects in dichotomous "
        "choice contingent valuation data. Land Economics 73, 309–324."
    ),
    "Ben-Akiva and others": (
        "Ben-Akiva, M., McFadden, D., Train, K. and others (2002). Hybrid choice models: progress and challenges. "
        "Marketing Letters 13, 163–175."
    ),
    "McCullagh": (
        "McCullagh, P. (1980). Regression models for ordinal data. Journal of the Royal Statistical Society B 42, "
        "109–142."
    ),
    "Turnbull (": (
        "Turnbull, B. W. (1976). The empirical distribution function with arbitrarily grouped, censored and truncated "
        "data. Journal of the Royal Statistical Society B 38, 290–295."
    ),
    "Armstrong, Garrido and Ortúzar": (
        "Armstrong, P., Garrido, R. and Ortúzar, J. de D. (2001). Confidence intervals to bound the value of time. "
        "Transportation Research E 37, 143–161."
    ),
    "Batley and Toner": (
        "Batley, R. and Toner, J. (2003). Hierarchical elimination-by-aspects and nested logit models of stated "
        "preferences for alternative fuel vehicles. European Transport Conference, Strasbourg."
    ),
    "Beggs, Cardell and Hausman": (
        "Beggs, S., Cardell, S. and Hausman, J. (1981). Assessing the potential demand for electric cars. Journal of "
        "Econometrics 17, 1–19."
    ),
    "Ben-Akiva and Lerman": (
        "Ben-Akiva, M. and Lerman, S. R. (1985). Discrete Choice Analysis: Theory and Application to Travel Demand. "
        "MIT Press."
    ),
    "Bradley and Daly": (
        "Bradley, M. A. and Daly, A. J. (1997). Estimation of logit choice models using mixed stated preference and "
        "revealed preference information. In Stopher and Lee-Gosselin (eds), Understanding Travel Behaviour in an Era "
        "of Change. Pergamon."
    ),
    "Brazell and others": (
        "Brazell, J. D., Diener, C. G., Karniouchina, E., Moore, W. L., Séverin, V. and Uldry, P.-F. (2006). The "
        "no-choice option and dual response choice designs. Marketing Letters 17, 255–268."
    ),
    "Daly and Gunn": "Daly, A. and Gunn, H. Simultaneous analysis of choice and transfer price data. RAND Europe.",
    "Dubin and McFadden": (
        "Dubin, J. A. and McFadden, D. (1984). An econometric analysis of residential electric appliance holdings and "
        "consumption. Econometrica 52, 345–362."
    ),
    "Espino, Ortúzar and Román": (
        "Espino, R., Ortúzar, J. de D. and Román, C. (2004). Simulation techniques to obtain confidence intervals for "
        "willingness to pay measures. Working paper, Institute of Transportation Studies, Berkeley."
    ),
    "Fieller (": (
        "Fieller, E. C. (1954). Some problems in interval estimation. Journal of the Royal Statistical Society B 16, "
        "175–185."
    ),
    "Heckman": "Heckman, J. J. (1979). Sample selection bias as a specification error. Econometrica 47, 153–161.",
    "Hess, Rose and Hensher": (
        "Hess, S., Rose, J. M. and Hensher, D. A. (2008). Asymmetric preference formation in willingness to pay "
        "estimates in discrete choice models. Transportation Research E 44, 847–863."
    ),
    "Huang and Wand": (
        "Huang, A. and Wand, M. P. (2013). Simple marginally noninformative prior distributions for covariance "
        "matrices. Bayesian Analysis 8, 439–452."
    ),
    "Vehtari and others": (
        "Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P.-C. (2021). Rank-normalization, folding, "
        "and localization: an improved R-hat for assessing convergence of MCMC. Bayesian Analysis 16, 667–718."
    ),
    "Krinsky and Robb": (
        "Krinsky, I. and Robb, A. L. (1986). On approximating the statistical properties of elasticities. Review of "
        "Economics and Statistics 68, 715–719."
    ),
    "Marley and Louviere": (
        "Marley, A. A. J. and Louviere, J. J. (2005). Some probabilistic models of best, worst, and best-worst "
        "choices. Journal of Mathematical Psychology 49, 464–480."
    ),
    "McFadden 1974": (
        "McFadden, D. (1974). Conditional logit analysis of qualitative choice behavior. In Zarembka (ed.), Frontiers "
        "in Econometrics, 105–142. Academic Press."
    ),
    "Ojeda-Cabral, Batley and Hess": (
        "Ojeda-Cabral, M., Batley, R. and Hess, S. The value of travel time: random utility versus random valuation. "
        "Transportmetrica A: Transport Science."
    ),
    "Rao and Scott": (
        "Rao, J. N. K. and Scott, A. J. (1984). On chi-squared tests for multiway contingency tables with cell "
        "proportions estimated from survey data. Annals of Statistics 12, 46–60."
    ),
    "Swait and Louviere": (
        "Swait, J. and Louviere, J. (1993). The role of the scale parameter in the estimation and comparison of "
        "multinomial logit models. Journal of Marketing Research 30, 305–314."
    ),
    "Train 2009": "Train, K. (2009). Discrete Choice Methods with Simulation, 2nd edition. Cambridge University Press.",
    "Tversky and Sattath": "Tversky, A. and Sattath, S. (1979). Preference trees. Psychological Review 86, 542–573.",
    "Vuong (": (
        "Vuong, Q. H. (1989). Likelihood ratio tests for model selection and non-nested hypotheses. Econometrica 57, "
        "307–333."
    ),
    "Williams 1977": (
        "Williams, H. C. W. L. (1977). On the formation of travel demand models and economic evaluation measures of "
        "user benefit. Environment and Planning A 9, 285–344."
    ),
}
_INTERVALS = {
    CREDIBLE: (
        "A credible interval holds the middle of a figure's values over the posterior draws. A ratio over an estimated "
        "coefficient, and a median, are given at the parameters' posterior means; other values are posterior means."
    ),
    "delta": "The delta interval is the estimate plus and minus a multiple of its robust error.",
    "fieller": "The interval of Fieller (1954) holds every value of a ratio that a t-test does not reject.",
    "simulated": (
        "The simulated interval takes percentiles of the value over parameters drawn from their robust covariance "
        "(Krinsky and Robb 1986; Espino, Ortúzar and Román 2004)."
    ),
    "likelihood-ratio": (
        "The likelihood-ratio interval holds the values at which the model, fitted again, is not clearly worse "
        "(Armstrong, Garrido and Ortúzar 2001)."
    ),
    "bootstrap": "The bootstrap takes percentiles over fits to people drawn again with replacement.",
}
_STUDIES = {
    "bids": (
        "The bids study sets the distribution-free estimate of Turnbull (1976) beside five fitted distributions, and "
        "tests for a shift at a second bid (Alberini, Kanninen and Carson 1997)."
    ),
    "simulation": "The simulation study draws many surveys from a known truth, and sets their fits against it.",
    "jackknife": "The jackknife takes errors from how far the estimates move as people are left out in turn.",
    "people": "The people study marks those who fit no better than 95% of simulated people who answer at random.",
    "segments": (
        "The segments study fits the model to each segment, and where that is by likelihood tests for equal tastes and "
        "equal scale (Swait and Louviere 1993)."
    ),
    "validation": "The validation study fits the model to some people, and scores its predictions for the others.",
    "classes": (
        "The classes study lets every coefficient differ between latent classes, and fits each number of classes by EM "
        "from many splits of the people, finished by Newton steps (Train 2009). Its BIC counts people, not choices."
    ),
    "gains-and-losses": (
        "The gains-and-losses study gives increases and decreases from each person's reference their own "
        "coefficients, with and without a panel term, and tests them against the symmetric model (Hess, Rose and "
        "Hensher 2008)."
    ),
    "picks": "The picks study tests one scale for all picks against a scale for each, by the likelihood ratio.",
    "pooling": (
        "The pooling study tests the joint fit against separate fits to the revealed and the stated choices, by the "
        "likelihood ratio."
    ),
    "trees": (
        "The trees study fits trees of the alternatives as nested logit and as elimination by aspects, and ranks them "
        "by BIC (Batley and Toner 2003)."
    ),
    "valuation": (
        "The valuation study fits each of four models twice, with the error in the utility and in the value itself "
        "(Ojeda-Cabral, Batley and Hess)."
    ),
    "transfer-price": (
        "The transfer-price study sets regressions of the answers, with and without a correction for selection, "
        "beside a joint model of choices and answers (Daly and Gunn)."
    ),
}


def _of_the_model(model: Model) -> Iterator[str]:
    for answer in answers_of(model):
        yield from kind_of(answer).methods(answer, model)
    if model.estimation.method == BAYES:
        yield "Random terms hold across a person's choices."
    elif model.random:
        draws = (
            "centred on each person's likely tastes" if model.estimation.sampling == "adaptive" else "for each person"
        )
        yield "Random terms hold across a person's choices, and the likelihood is simulated (Train 2009)."
        yield f"Its draws are scrambled Sobol points, {draws}."
    if len(model.classes) > 1:
        yield "Each person belongs to one latent class, with probabilities that are estimated too."
    if model.joint.stated:
        yield (
            "Revealed and stated choices are pooled, with a scale on the stated utilities (Bradley and Daly 1997). "
            "Values use the hybrid utility (Espino, Ortúzar and Román 2004)."
        )


def _of_the_chains(analysis: Analysis) -> Iterator[str]:
    if (posterior := analysis.fit.posterior) is None:
        return
    yield f"'{analysis.model.name}' is estimated by hierarchical Bayes (Train 2009)."
    yield (
        "The prior takes as each coefficient's unit the size that opens a typical gap of 1 between the utilities of a "
        f"choice, so no column's unit has a say. Means and fixed coefficients are normal about 0, with a standard "
        f"deviation of {prior.COEFFICIENT_SD:g} units. The tastes' covariance has the prior of Huang and Wand (2013): "
        f"each standard deviation is half-t with {prior.DEGREES} degrees of freedom and a scale of "
        f"{prior.SPREAD_SCALE:g} units, and each correlation is uniform."
    )
    if any(term.log_sign for term in analysis.model.random.values()):
        yield (
            "For a lognormal taste, the mean of its logarithm is normal about its estimate with tastes that do not "
            f"vary, with a standard deviation of {prior.LOG_MEAN_SD:g}, and the scale of its spread is "
            f"{prior.LOG_SPREAD_SCALE:g}."
        )
    r_hats, sizes = posterior.r_hats, posterior.effective_sizes
    yield (
        f"Each of {posterior.draws.shape[1]} chains ran for {posterior.iterations:,} iterations, after a warm-up of "
        f"{posterior.traces.warm_up:,}. The highest split R-hat is {r_hats.max():.3f} and the smallest bulk effective "
        f"size {sizes.min():,.0f} (Vehtari and others 2021), so the chains "
        f"{'meet' if have_mixed(r_hats, sizes) else 'do not meet'} the aim of under {MAX_R_HAT} and over "
        f"{MIN_EFFECTIVE_SIZE}."
    )


def _of_the_values(analysis: Analysis) -> Iterator[str]:
    if analysis.values and analysis.model.outputs.wtp.cost:
        yield "A willingness to pay is what an attribute does to utility, over what money does."
    if any(found.distribution for found in analysis.values):
        yield "A value that differs between people is worked out for each, and averaged with their weights."
    used = {method for found in analysis.values for method, one in found.intervals.items() if isinstance(one, Interval)}
    used |= {found.quote.method for found in analysis.values if found.quote.method}
    yield from (words for method, words in _INTERVALS.items() if method in used)


def method_blocks(models: Sequence[ReportedModel], *, compared: bool) -> Iterator[Block]:
    analyses = [reported.analysis for reported in models if reported.analysis]
    by_bayes = sum(analysis.fit.posterior is not None for analysis in analyses)
    estimation = (
        f"{'Other models' if by_bayes else 'Parameters'} are estimated by maximum likelihood. Robust errors are "
        "sandwich errors, clustered by person where people are identified."
    )
    comparison = (
        "Models are compared only where they share their rows: by the likelihood ratio where one is a special case of "
        "the other, adjusted for the design (Rao and Scott 1984), and otherwise by the test of Vuong (1989)."
    )
    enumeration = (
        "Forecasts are by sample enumeration (Ben-Akiva and Lerman 1985): each choice's probabilities are worked out "
        "again under the scenario, and averaged. Their intervals allow for the doubt in the parameters, and take the "
        "sample and the model's form as given."
    )
    paragraphs = [
        [sentence for analysis in analyses for sentence in _of_the_model(analysis.model)],
        [sentence for analysis in analyses for sentence in _of_the_chains(analysis)],
        [*[estimation] * (not analyses or by_bayes < len(analyses)), *[comparison] * compared],
        [sentence for analysis in analyses for sentence in _of_the_values(analysis)],
        [_STUDIES[kind.rpartition("' ")[2]] for reported in models for kind in reported.studies],
        [enumeration for reported in models if reported.forecasts],
    ]
    texts = [" ".join(dict.fromkeys(sentences)) for sentences in paragraphs if sentences]
    yield from map(Prose, texts)
    works = _WORKS | {key: work for family in FAMILIES.values() for key, work in family.works.items()}
    if cited := sorted({work for key, work in works.items() if any(key in text for text in texts)}):
        yield Headline("References", 2)
        yield Bullets(cited)
